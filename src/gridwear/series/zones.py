from gridwear.series.time.zones import zone_named

__all__ = ["zone_named"]
