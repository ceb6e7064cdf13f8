# One made-up table, as R and haven write it. Run in this folder.
library(haven)
d <- data.frame(
  y = c(2, 3, NA, 7), n = c(1L, NA, 3L, 4L), zip = c("01234", "02139", "10001", NA),
  site = c("Côte d'Or", "say \"hi\"", "Côte d'Or", "Nord"),
  day = as.Date(c("2024-01-01", "2024-02-29", NA, "1959-12-31"))
)
rich <- transform(d,
  grade = ordered(c("low", "high", "low", NA), c("low", "high")), ill = c(TRUE, NA, FALSE, TRUE),
  seen = as.POSIXct("2024-06-01 12:30:00", "Europe/Paris") + 0:3, wait = as.difftime(1:4 * 12, units = "hours")
)
rich$kids <- labelled(c(0, 2, 4, 2), c(none = 0, two = 2, four = 4))
rownames(rich) <- c("a", "b", "c", "d")
saveRDS(rich, "rich.rds")
saveRDS(data.frame(f = factor(1:2, labels = c("it\x92s", "plain"))), "windows.rds", version = 2)
saveRDS(d, "d.rds", compress = FALSE, version = 2)
saveRDS(d, "d-ascii.rds", ascii = TRUE)
other <- data.frame(z = 1:2); note <- "made up"
save(d, note, file = "one.rda", compress = "bzip2")
save(d, other, file = "two.rda", compress = "xz")
saveRDS(table(g = c("a", "b", "a"), h = c("u", "u", "v")), "counts.rds")
saveRDS(cbind(y = c(1, NA), x = 3:4), "matrix.rds")
write_dta(d, "d.dta"); write_sav(d, "d.sav"); write_xpt(d, "d.xpt"); write_sas(d, "d.sas7bdat")
write.table(d, "table.txt"); write.csv(d, "d.csv"); write.csv2(d, "d2.csv")
capture.output(print(d), file = "printed.txt")
