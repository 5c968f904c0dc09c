import streamlit as st

from parts import show, upload, upload_datasets
from parts.picker import EXAMPLES
from parts.session import workspace
from rmcore.desk import datasets
from rmcore.samples import examples


def example_files() -> None:
    show.note("One simulated file for each layout. Your own headers and formats can differ.")
    for file, description in examples.EXAMPLES.items():
        row = st.container(horizontal=True, vertical_alignment="center")
        content = (EXAMPLES / file).read_bytes
        row.download_button(
            file, content, file, on_click="ignore", icon=":material/download:", width=show.WIDE
        )
        row.caption(show.plain(description))


loaded = datasets.datasets(workspace())
own = [dataset for dataset in loaded if not dataset.simulated]
if saved := st.session_state.get("saved dataset"):
    upload.saved(saved)
elif st.session_state.get(upload.key()):
    show.answer("Nothing is saved yet. Check below how each file was read, then save.")
elif own:
    show.answer(f"Your data: {', '.join(dataset.name for dataset in own)}.")
else:
    show.answer("None of your own data is loaded yet. Add the export that you already have.")

upload.section(own)
show.tabs(
    "data_view",
    {"Datasets": lambda: upload_datasets.section(loaded), "Example files": example_files},
)
