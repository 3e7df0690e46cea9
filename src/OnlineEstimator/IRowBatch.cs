namespace OnlineSme;

/// <summary>Rows of one setting that an <see cref="Estimator"/> reads for itself, which is faster than one at a time.</summary>
internal interface IRowBatch
{
    int Count { get; }

    /// <summary>A row, [column, sample] as delivered. It need last only until the next call.</summary>
    ReadOnlySpan<double> Read(int index);

    /// <summary>A row's controls, in the model's order; empty if it has none.</summary>
    ReadOnlySpan<double> Controls(int index);

    /// <summary>A row without a copy, if it is held in that order and as this 16-bit type. Otherwise empty.</summary>
    ReadOnlySpan<TCount> Counts<TCount>(int index)
        where TCount : unmanaged;

    /// <summary>Whether a row has a count on a rail of its converter. Asked once a row, in order.</summary>
    /// <param name="index">Its place in the batch.</param>
    /// <param name="row">What <see cref="Read"/> just gave; empty if the row was taken as <see cref="Counts"/>.</param>
    bool IsClipped(int index, ReadOnlySpan<double> row);

    /// <summary>Called for each row in turn, once it is added or, with the reason, rejected. It may refit or review.</summary>
    void Settle(int index, string? rejection);
}
