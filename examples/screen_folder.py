"""Screen a folder (this one, unless another is named) into a pandas table."""

import sys
from pathlib import Path

import pandas as pd

import bumpcheck

table = pd.DataFrame(bumpcheck.screen(sys.argv[1:] or Path(__file__).parent))
columns = ["block", "status", "min_ratio", "label_1", "label_2", "distance"]
print(table.sort_values("min_ratio")[columns].head(20).to_string(index=False))
