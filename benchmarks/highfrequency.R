# Cleans the trades and quotes in a folder by the same published steps, and prints five daily
# measures. It is told the venue, and stores no ticks, so it has less to do than voltick.
library(data.table)
library(highfrequency)

folder <- commandArgs(trailingOnly = TRUE)[1]
ticks <- function(name) fread(file.path(folder, name), tz = "UTC")

quotes <- quotesCleanup(qDataRaw = ticks("quotes.csv"), exchanges = "N", report = FALSE)
trades <- tradesCleanup(tDataRaw = ticks("trades.csv"), exchanges = "N", report = FALSE)
prices <- tradesCleanupUsingQuotes(tData = trades, qData = quotes)[, list(DT, PRICE)]

measures <- list(rv = rCov, bv = rBPCov, medrv = rMedRVar, rq = rQuar, rk = rKernelCov)
fwrite(lapply(measures, function(measure) {
  measure(prices, alignBy = "minutes", alignPeriod = 5, makeReturns = TRUE)[[2]]
}))
