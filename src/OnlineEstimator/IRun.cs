namespace OnlineSme;

/// <summary>What an <see cref="Estimator"/> does with one kind of shot. Its members are documented there.</summary>
internal interface IRun
{
    long Shots { get; }

    bool ReviewDue { get; }

    bool Reviewed { get; }

    bool FitRequired { get; }

    string? TryAdd(ReadOnlySpan<double> shot, ReadOnlySpan<double> controls, int setting, long averages, bool clipped);

    void Refit();

    void Review();

    Estimate Latest(EstimatorKind kind);

    IReadOnlyList<TrajectoryScore> RecentScores(int count);

    void Score(ReadOnlySpan<double> shot, ReadOnlySpan<double> controls, int setting, Span<double> score);

    byte[] Save();

    void EmptyWindow();
}
