import streamlit as st

from parts import show, upload, upload_datasets
from parts.picker import EXAMPLES
from parts.session import workspace
from rmcore.desk import datasets
from rmcore.samples import examples

loaded = datasets.datasets(workspace())
own = [dataset for dataset in loaded if not dataset.simulated]
if saved := st.session_state.get("saved dataset"):
    upload.saved(saved)
elif own:
    show.answer(f"Your data: {', '.join(dataset.name for dataset in own)}.")
else:
    show.answer("None of your own data is loaded yet. Add the export that you already have.")

upload.section(own)

stored, layouts = st.tabs(
    ["Datasets", "Example files"], key="data_view", on_change="rerun", bind="query-params"
)
if stored.open:
    with stored:
        upload_datasets.section(loaded)
if layouts.open:
    with layouts:
        show.note("One simulated file for each layout. Your own headers and formats can differ.")
        for file, description in examples.EXAMPLES.items():
            row = st.container(horizontal=True, vertical_alignment="center")
            content = (EXAMPLES / file).read_bytes
            row.download_button(
                file, content, file, on_click="ignore", icon=":material/download:", width=show.WIDE
            )
            row.caption(show.plain(description))
