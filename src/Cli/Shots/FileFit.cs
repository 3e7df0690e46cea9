using OnlineSme.Cli.Views;
using OnlineSme.Models;

namespace OnlineSme.Cli.Shots;

/// <summary>Streams files through an estimator, as a server would.</summary>
/// <param name="records">The files.</param>
/// <param name="remembersRejected">Whether <see cref="WasRejected"/> will be asked, which takes memory for each such row.</param>
internal sealed class FileFit(RecordSet records, bool remembersRejected)
{
    private readonly HashSet<long> rejected = [];

    /// <summary>The estimator, once <see cref="Run"/> has returned.</summary>
    public Estimator Estimator { get; private set; } = null!;

    public RejectionReport Rejections { get; } = new();

    public long RejectedCount { get; private set; }

    public bool WasRejected(long row) => rejected.Contains(row);

    public Estimate Run(Model model, EstimatorKind kind, Progress progress, CancellationToken stop)
    {
        Estimator = new(new PreparedModel(model, stop));
        progress.Begin("Fitting", records.Rows, "rows");
        foreach (var block in records.Blocks(stop))
        {
            for (var row = 0; row < block.Rows; row++)
            {
                Add(block, row);
            }

            progress.Advance(block.Rows);
        }

        progress.Begin("Checking the fit");
        return Estimator.Fit(kind);
    }

    private void Add(in RowBlock block, int row)
    {
        var values = block.Row(row);
        var controls = values[..Estimator.Prepared.Model.Controls.Count];
        var (setting, clipped) = (block.Source.Setting, block.Clipped.Span[row]);
        if (Estimator.TryAdd(values[controls.Length..], setting, records.Averages, clipped, controls) is { } reason)
        {
            RejectedCount++;
            Rejections.Add(block.First + row, 1, reason);
            if (remembersRejected)
            {
                rejected.Add(block.First + row);
            }
        }
    }
}
