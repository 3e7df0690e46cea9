namespace OnlineSme.Inference;

/// <summary>One accepted row: a shot, or the mean of several. Its spans last only for the call that it is passed to.</summary>
internal readonly ref struct Row
{
    public int Setting { get; init; }

    /// <summary>The shots that it is the mean of.</summary>
    public long Shots { get; init; }

    /// <summary>How many shots of the run came before it.</summary>
    public long Position { get; init; }

    public bool Clipped { get; init; }

    /// <summary>[column, sample] as delivered. Only the likelihood needs it; without that, it may be empty.</summary>
    public ReadOnlySpan<double> Delivered { get; init; }

    /// <summary>x, padded as a row of an <see cref="AlignedMatrix"/>.</summary>
    public ReadOnlySpan<double> Samples { get; init; }

    /// <summary>z = B x, likewise.</summary>
    public ReadOnlySpan<double> Coordinates { get; init; }
}

/// <summary>Something that a run keeps of its rows, in bounded memory.</summary>
internal interface IStatistics
{
    void Add(in Row row);

    /// <summary>Takes in the like statistics of other rows, which are not to be used afterwards.</summary>
    void Merge(IStatistics other);

    void Write(BinaryWriter writer);

    /// <summary>Fills empty statistics from any version that was released.</summary>
    void Read(SavedReader reader);
}

/// <inheritdoc/>
internal interface IStatistics<in TSelf> : IStatistics
{
    void Merge(TSelf other);

    void IStatistics.Merge(IStatistics other) => Merge((TSelf)other);
}

/// <summary>A way from statistics to an estimate.</summary>
internal interface IMethod
{
    /// <summary>Follows the statistics from the last estimate, without allocating. False if only a review will do.</summary>
    bool TryRefit();

    /// <summary>Looks afresh for the best estimate, and runs every check.</summary>
    void Review();

    /// <summary>The result of the last refit or review.</summary>
    LocalFit Fit();
}
