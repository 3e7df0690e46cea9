namespace OnlineSme.Models;

/// <summary>What a stored sample is.</summary>
public enum RecordValues
{
    /// <summary>gain * dY + offset.</summary>
    Increments,

    /// <summary>gain * dY / dt + offset.</summary>
    Current,
}

/// <summary>What a sample's expected dY is, given the signal s(t).</summary>
public enum RecordTiming
{
    /// <summary>The integral of s over the bin.</summary>
    Average,

    /// <summary>dt times s at the start of the bin.</summary>
    Start,

    /// <summary>dt times s at the end of the bin.</summary>
    End,
}

/// <summary>The <c>[record]</c> table. Sample j covers [Start + j Dt, Start + (j + 1) Dt); the system starts at t = 0.</summary>
/// <param name="Dt">The bin width, in the model's time unit.</param>
/// <param name="Samples">Samples per column, as delivered.</param>
/// <param name="Start">When sample 0 begins.</param>
/// <param name="DropFirst">Leading samples to ignore.</param>
/// <param name="DropLast">Trailing samples to ignore.</param>
/// <param name="Values">What a stored sample is.</param>
/// <param name="Timing">Where in its bin a sample sees the signal.</param>
public sealed record RecordFormat(
    double Dt,
    int Samples,
    double Start = 0,
    int DropFirst = 0,
    int DropLast = 0,
    RecordValues Values = RecordValues.Increments,
    RecordTiming Timing = RecordTiming.Average)
{
    /// <summary>Samples per column that enter the estimate.</summary>
    public int Kept => Samples - DropFirst - DropLast;

    /// <summary>Those of one column, in a shot that is laid out as [column, sample].</summary>
    internal ReadOnlySpan<double> KeptSamples(ReadOnlySpan<double> shot, int column) =>
        shot.Slice((column * Samples) + DropFirst, Kept);
}
