"""Any instrument whose data are an OGIP spectrum: calorimeters, CCDs and gratings."""
