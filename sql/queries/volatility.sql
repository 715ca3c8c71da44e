-- A daily variance, by default the headline, as annualized volatility in percent (252 days, or 365).
SELECT symbol, date, measures.measure,
       CASE WHEN value >= 0 THEN 100 * sqrt(coalesce(days_a_year, 252) * value) END
           AS annual_volatility_percent
FROM measures
JOIN summary USING (symbol)
LEFT JOIN internal.years USING (symbol)
JOIN catalogue ON catalogue.measure = measures.measure
WHERE measures.measure = coalesce(getvariable('measure'), summary.measure)
  AND symbol = coalesce(getvariable('symbol'), symbol)
  AND (unit = 'variance' OR (symbol, measures.measure) IN (
        SELECT (symbol, measure) FROM imported WHERE unit = 'variance'))
  AND NOT list_contains(flags, 'not_daily')
ORDER BY symbol, date
