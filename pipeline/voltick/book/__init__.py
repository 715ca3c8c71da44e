"""What a risk desk asks of a lake each morning: forecasts, and the risk of its positions."""
