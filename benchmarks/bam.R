# The elasticity model in mgcv: Rscript bam.R ROWS.csv POINTS.csv SLOPES.csv
# Prints the fit's seconds and the process's peak megabytes. Bases are as large as rmcore's.
suppressMessages(library(mgcv))
files <- commandArgs(trailingOnly = TRUE)
load_rows <- function(file) {
  rows <- read.csv(file, colClasses = "numeric")
  rows$weekday <- factor(rows$weekday, 0:6)
  rows$ordered_weekday <- ordered(rows$weekday, 0:6)
  rows$booking_weekday <- factor(rows$booking_weekday, 0:6)
  rows$event <- factor(rows$event, 0:3)
  rows
}
rows <- load_rows(files[1])
invisible(gc())

seconds <- system.time(model <- bam(
  bookings ~ weekday + booking_weekday + event +
    s(dbd, bs = "ps", k = 14) + s(time, bs = "cr", k = 6) + s(day, bs = "cc", k = 25) +
    s(trend, bs = "cr", k = 4) +
    s(dbd, by = ordered_weekday, id = 1, bs = "cr", k = 6) + ti(time, dbd, k = c(5, 6)) +
    ti(dbd, day, bs = c("cr", "cc"), k = c(6, 8)) + ti(time, day, bs = c("cr", "cc"), k = c(5, 6)) +
    s(dbd, by = price, bs = "ps", k = 9) + s(weekday, by = price, bs = "re") +
    s(time, by = price, bs = "cr", k = 6) + s(day, by = price, bs = "cc", k = 10),
  family = poisson, data = rows, knots = list(day = c(0, 365.25)),
  discrete = TRUE, nthreads = 2
))[["elapsed"]]
status <- readLines("/proc/self/status")
peak <- as.numeric(gsub("\\D", "", grep("VmHWM", status, value = TRUE))) / 1024

points <- load_rows(files[2])
at <- function(value) predict(model, transform(points, price = value))
write.csv(data.frame(slope = at(1) - at(0)), files[3], row.names = FALSE)
cat(seconds, peak, length(coef(model)))
