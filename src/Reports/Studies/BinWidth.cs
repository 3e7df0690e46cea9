using OnlineSme.Models;
using static System.FormattableString;

namespace OnlineSme.Reports.Studies;

/// <summary>Records the same stretch of time in other bins.</summary>
internal static class BinWidth
{
    private const double Rounding = 1e-9;

    /// <summary>The record with this dt. A bin that overlaps a dropped sample is dropped.</summary>
    /// <exception cref="ArgumentException">
    /// The width does not divide the record's length, or leaves too many or no samples.
    /// </exception>
    public static RecordFormat WithDt(this RecordFormat record, double dt)
    {
        double length = record.Samples * record.Dt, bins = length / dt, whole = Math.Round(bins);
        if (!(bins <= ModelLimits.ShotLength))
        {
            throw new ArgumentException(Invariant($"dt = {dt:g10} gives more than {ModelLimits.ShotLength:N0} samples a shot."));
        }

        if (whole < 1 || Math.Abs(bins - whole) > Rounding * whole)
        {
            throw new ArgumentException(
                Invariant($"dt = {dt:g10} does not divide the record's length, {length:g10}. ")
                + Invariant($"The nearest that does is {length / Math.Max(whole, 1):g12}."));
        }

        int Dropped(int samples) => (int)Math.Ceiling(samples * whole / record.Samples);
        RecordFormat result = record with
        {
            Dt = dt,
            Samples = (int)whole,
            DropFirst = Dropped(record.DropFirst),
            DropLast = Dropped(record.DropLast),
        };
        return result.Kept > 0
            ? result
            : throw new ArgumentException(Invariant($"With dt = {dt:g10}, every bin overlaps a dropped sample."));
    }
}
