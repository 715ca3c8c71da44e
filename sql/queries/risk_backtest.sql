-- How often each book lost more than the VaR that was issued, with Kupiec's test of the rate.
WITH counted AS (
    SELECT book, level, min(date) AS first_date, max(date) AS last_date, count(*) AS n_days,
           count(*) FILTER (-profit > var) AS exceeded, max(-profit / nullif(var, 0)) AS worst_over_var
    FROM risk_history, (VALUES (0.975::DOUBLE, var_975), (0.99::DOUBLE, var_99)) AS levels(level, var)
    WHERE profit IS NOT NULL
    GROUP BY ALL
), tested AS (
    SELECT *, exceeded / n_days AS rate,
           2 * (exceeded * ln(greatest(rate, 1e-300) / (1 - level))
                + (n_days - exceeded) * ln(greatest(1 - rate, 1e-300) / level)) AS kupiec_statistic
    FROM counted
)
-- 3.841 is the 95% quantile of the chi-squared distribution with one degree of freedom.
SELECT book, level, first_date, last_date, n_days, exceeded, rate, worst_over_var, kupiec_statistic,
       CASE WHEN n_days >= 100 THEN kupiec_statistic > 3.841 END AS is_rejected_at_5_percent
FROM tested
ORDER BY book, level
