"""A tariff as data. The log stores packs in this shape, so a field may be added but never renamed."""
