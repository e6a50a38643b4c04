"""Motor units: finding their discharges in high-density EMG, offline and live."""
