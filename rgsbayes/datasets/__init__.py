"""What every kind of data must offer: settings, bins, a statistic and a prediction."""
