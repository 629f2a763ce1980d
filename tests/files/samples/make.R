# Writes the R samples. Run from this folder with `Rscript make.R`.
trial <- data.frame(
  x = c(1.5, NA, 3),
  n = 1:3,
  ok = c(TRUE, NA, FALSE),
  town = c("Köln", NA, "Ely"),
  dose = factor(c("low", "high", NA), c("low", "high"), ordered = TRUE),
  day = as.Date(c("2024-01-02", NA, "1950-06-30")),
  at = as.POSIXct(c("2024-07-01", "2024-01-01", NA), tz = "Europe/Berlin"),
  took = as.difftime(c(1.5, 30, NA), units = "hours"),
  row.names = c("a", "b", "c")
)
trial$notes <- list(1, 2, 3)
saveRDS(trial, "trial.rds")
sales <- ts(c(5, 7, 6), start = c(2001, 12), frequency = 12)
grid <- matrix(1:4, 2, dimnames = list(NULL, c("u", "v")))
plain <- data.frame(y = c(2, 4))
twice <- function(x) 2 * x
save(twice, sales, plain, grid, file = "several.rda", compress = "xz")
saveRDS(1:3, "vector.rds", version = 2)
saveRDS(data.frame(n = 1:3000000), "long.rds")
