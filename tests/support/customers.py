"""An order export in Shopify's form whose customers are markers, and the search for them."""

import gzip
import io
import zipfile
from datetime import timedelta

import pandas as pd

from shops import MONDAY

MARKER = "qzxmark"
PERSONAL = {
    "Email": "qzxmark{}@example.invalid",
    "Billing Name": "Qzxmark Name{}",
    "Billing Street": "{} Qzxmark Street, Flat 2",
    "Billing City": "Qzxmarkton {}",
    "Billing Zip": "QZXMARK {}",
    "Shipping Company": "Qzxmark {} Total",
    "Shipping Address1": "{} Qzxmark Street",
    "Phone": "+0 qzxmark {}",
    "Notes": "Note: leave it with Qzxmark {}",
}


def order_export(days=28):
    """One order a day, of 2 of the product "007" and 1 of "NA"."""
    rows = []
    for number in range(days):
        stamp = f"{MONDAY + timedelta(number)} 10:00:00 -0500"
        order = {"Financial Status": "paid", "Total": 44, "Cancelled at": ""}
        order |= {heading: text.format(number) for heading, text in PERSONAL.items()}
        for sku, units, price, more in (("007", 2, 12, order), ("NA", 1, 20, {})):
            line = {"Name": f"#{1000 + number}", "Created at": stamp, "Lineitem sku": sku}
            line |= {"Lineitem name": f"Mug {sku}", "Lineitem quantity": units}
            rows.append(line | {"Lineitem price": price} | more)
    return pd.DataFrame(rows)


def has_marker(content):
    """Whether a text or a file's bytes hold a marker, once they are unpacked and decoded."""
    content = content.encode() if isinstance(content, str) else bytes(content)
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return any(has_marker(archive.read(name)) for name in archive.namelist())
    if content.startswith(b"PAR1"):
        return has_marker(pd.read_parquet(io.BytesIO(content)).to_csv())
    if content.startswith(b"\x1f\x8b\x08"):
        return has_marker(gzip.decompress(content))
    return MARKER.encode() in content.lower()


def scratch_recorder(replace):
    """Return a list of all that spills write to a memory:// store. `replace` is like setattr."""
    from fsspec.implementations.memory import MemoryFileSystem

    from backstock.pipelines.workspace import spill

    written = []
    pipe_file = MemoryFileSystem.pipe_file

    def record(filesystem, path, content):
        written.append(content)
        pipe_file(filesystem, path, content)

    replace(spill, "MEMORY_BYTES", 0)
    replace(MemoryFileSystem, "pipe_file", record)
    return written
