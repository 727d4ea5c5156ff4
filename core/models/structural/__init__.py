"""The structural model: Kalman trends, partially pooled down the hierarchy."""
