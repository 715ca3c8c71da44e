# Cleans the trades and quotes in a folder, and computes five daily measures.
library(data.table)
library(highfrequency)

folder <- commandArgs(trailingOnly = TRUE)[1]
ticks <- function(name) fread(file.path(folder, name), tz = "UTC")

quotes <- quotesCleanup(qDataRaw = ticks("quotes.csv"), exchanges = "N", report = FALSE)
trades <- tradesCleanup(tDataRaw = ticks("trades.csv"), exchanges = "N", report = FALSE)
prices <- tradesCleanupUsingQuotes(tData = trades, qData = quotes)[, list(DT, PRICE)]
for (measure in list(rCov, rBPCov, rMedRVar, rQuar, rKernelCov)) {
  measure(prices, alignBy = "minutes", alignPeriod = 5, makeReturns = TRUE)
}
