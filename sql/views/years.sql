-- The days in each asset's year, by which its variances are annualized.
-- Two days in seven are a weekend; a week from Sunday to Thursday has one in five.
CREATE OR REPLACE VIEW internal.years AS
SELECT symbol,
       CASE WHEN avg((isodow(date) > 5)::INTEGER) > 0.24
              OR any_value(calendar) = '24/7' AND count(*) > 0.8 * (max(date) - min(date) + 1)
            THEN 365 ELSE 252 END AS days_a_year
FROM main.days JOIN (SELECT symbol, calendar FROM main.summary) USING (symbol)
WHERE is_used
GROUP BY symbol
