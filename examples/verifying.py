"""Verify a scheme."""

# --8<-- [start:verify]
import fracpme as fp

report = fp.Scheme(m=2, s=0.75, laplacian="linear").verify()
print(report)
# --8<-- [end:verify]

# --8<-- [start:read]
assert report.ok and report.meets_hypotheses
order, constant = report.order, report.C_s
limit = report["A_c"].measured  # also .ok, .tolerance, .detail, .ladders
report.plot("A_c").figure.savefig("ladders.png")

fp.check(fp.MUSCL("mc")).require()  # one part; raises if it is unsound
# --8<-- [end:read]
