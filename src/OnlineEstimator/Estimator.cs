#pragma warning disable CA1822
namespace OnlineSme;

/// <summary>One run's running statistics and estimates. For one thread at a time.</summary>
public sealed class Estimator(PreparedModel prepared)
{
    public PreparedModel Prepared => prepared;

    /// <summary>Shots so far; an averaged row counts as that many.</summary>
    public long Shots => throw new NotImplementedException();

    /// <summary>Whether enough has changed that <see cref="Review"/> should be called soon.</summary>
    public bool ReviewDue => throw new NotImplementedException();

    /// <summary>Whether the last review covered every shot.</summary>
    public bool Reviewed => throw new NotImplementedException();

    /// <summary>The contrast, and the others that the model turns on.</summary>
    public IReadOnlyList<EstimatorKind> Kinds => throw new NotImplementedException();

    /// <summary>Continues from <see cref="Save"/>. Throws InvalidDataException if damaged or newer.</summary>
    public static Estimator Restore(PreparedModel prepared, ReadOnlySpan<byte> state) => throw new NotImplementedException();

    /// <summary>The joint estimator of several saved ones that share a basis, such as those of several machines.</summary>
    public static Estimator Merge(PreparedModel prepared, IEnumerable<ReadOnlyMemory<byte>> states) => throw new NotImplementedException();

    /// <summary>Adds one row, [column, sample] as delivered. Returns null, or why it was rejected (nothing is changed then).</summary>
    /// <remarks><c>clipped</c>: an integer sample of this row sat at an end of its type's range.</remarks>
    public string? TryAdd(ReadOnlySpan<double> shot, int setting = 0, long averages = 1, bool clipped = false) =>
        throw new NotImplementedException();

    /// <summary>The hot path: converges from the last estimate and updates V-hat. Allocates nothing.</summary>
    public void Refit() => throw new NotImplementedException();

    /// <summary>The slow path: searches the whole box, refits, and runs every check. Milliseconds for small models.</summary>
    public void Review() => throw new NotImplementedException();

    /// <summary>A snapshot of the last refit or review. Throws InvalidOperationException for a kind that is off.</summary>
    public Estimate Latest(EstimatorKind kind = EstimatorKind.Contrast) => throw new NotImplementedException();

    /// <summary>Reviews unless already <see cref="Reviewed"/>, and returns the estimate.</summary>
    public Estimate Fit(EstimatorKind kind = EstimatorKind.Contrast) => throw new NotImplementedException();

    /// <summary>The mean record and the last fit, for each setting that has shots and each column.</summary>
    public IReadOnlyList<MeanTrace> Traces() => throw new NotImplementedException();

    /// <summary>The scores of up to 1,024 of the latest rows, oldest first, at the last estimate.</summary>
    public IReadOnlyList<TrajectoryScore> RecentScores(int count) => throw new NotImplementedException();

    /// <summary>The score of any row at the last estimate; <paramref name="score"/> takes one value per parameter.</summary>
    public void Score(ReadOnlySpan<double> shot, int setting, Span<double> score) => throw new NotImplementedException();

    /// <summary>The whole state, versioned and checksummed. Its size does not grow with the shots.</summary>
    public byte[] Save() => throw new NotImplementedException();
}
