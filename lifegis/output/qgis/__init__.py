"""The QGIS project with its print layouts, and the styles that it shares with the GeoPackage.

All is written as XML, in the form that QGIS 3.22 writes and later versions read. No QGIS is needed.
"""
