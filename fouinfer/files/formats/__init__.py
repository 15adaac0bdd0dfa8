"""Binary formats: NumPy, Parquet, workbooks, NetCDF, MATLAB and HDF5."""
