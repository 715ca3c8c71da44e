-- The recommended close-to-close forecasts from the last day, as volatility a day: 0.01 is 1%.
SELECT symbol, origin_date, horizon, model, sqrt(variance) AS volatility, sqrt(lower) AS lower,
       sqrt(upper) AS upper, note
FROM return_forecasts
WHERE is_recommended AND symbol = coalesce(getvariable('symbol'), symbol)
QUALIFY origin_date = max(origin_date) OVER (PARTITION BY symbol)
ORDER BY symbol, horizon
