from gridwear.series.series_keys import ReadOptions

__all__ = ["ReadOptions"]
