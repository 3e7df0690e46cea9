namespace OnlineSme;

/// <summary>Rows of one setting that an <see cref="Estimator"/> reads for itself, which is faster than one at a time.</summary>
internal interface IRowBatch
{
    int Count { get; }

    /// <summary>A row, [column, sample] as delivered. It need last only until the next call.</summary>
    ReadOnlySpan<double> Read(int index);

    /// <summary>Whether the row that was just read has a count on a rail of its converter. Asked once a row, in order.</summary>
    bool IsClipped(int index, ReadOnlySpan<double> row);

    /// <summary>Called for each row in turn, once it is added or, with the reason, rejected. It may refit or review.</summary>
    void Settle(int index, string? rejection);
}
