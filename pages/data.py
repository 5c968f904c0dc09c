import tempfile
from pathlib import Path

import streamlit as st

import rmcore
from parts import picker, show
from parts.session import workspace
from rmcore.desk import datasets
from rmcore.desk.market import markets

if upload := st.file_uploader("Booking snapshots or fares", type="csv"):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, Path(upload.name).name)
        path.write_bytes(upload.getvalue())
        reading = rmcore.read(path)
    show.answer(f"{len(reading.frame):,} rows of {reading.kind} were read.")
    st.dataframe(reading.frame.head(20))
    name = st.text_input("Dataset", path.stem)
    if st.button("Save", type="primary"):
        datasets.save(workspace(), name, {reading.kind: [reading.frame]})
        picker.choose(next(m for m in markets(workspace()) if m.dataset.name == name.strip()))
        st.success("Saved.")
