-- Each member's beta on its basket's market: on its last day, and as the mean of its last 22.
SELECT basket, symbol, max(date) AS date, arg_max(beta, date) AS beta,
       arg_max_null(corr, date) AS corr, list_avg(max_by(beta, date, 22)) AS beta_22_days,
       list_avg(max_by(corr, date, 22)) AS corr_22_days
FROM betas
WHERE beta IS NOT NULL AND symbol = coalesce(getvariable('symbol'), symbol)
GROUP BY basket, symbol
ORDER BY basket, symbol
