"""An ordinary camera: its shutter, rows and column ADCs, and the ISP behind them."""
