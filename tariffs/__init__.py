"""The bundled tariff packs, one folder of data each."""
