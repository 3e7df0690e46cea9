using OnlineSme.Models;

namespace OnlineSme.Records;

/// <summary>What the model expects of one shot.</summary>
/// <param name="Columns">Columns per shot.</param>
/// <param name="Samples">Samples per column, as delivered.</param>
internal sealed record RecordShape(int Columns, int Samples)
{
    /// <summary>The bin width, which a file's times are checked against.</summary>
    public double? Dt { get; init; }

    /// <summary>The model's label for its unit of time, or nothing.</summary>
    public string TimeUnit { get; init; } = "";

    /// <summary>The model's names for the columns, or none. They show which columns are I and Q of one channel.</summary>
    public IReadOnlyList<string> ColumnNames { get; init; } = [];

    /// <summary>Leading samples that the estimate ignores, and that may therefore be clipped.</summary>
    public int DropFirst { get; init; }

    /// <summary>Trailing samples that the estimate ignores.</summary>
    public int DropLast { get; init; }

    public int ShotLength => Columns * Samples;

    public static RecordShape Of(Model model) => new(model.Columns.Count, model.Record.Samples)
    {
        Dt = model.Record.Dt,
        TimeUnit = model.TimeUnit,
        ColumnNames = model.Columns,
        DropFirst = model.Record.DropFirst,
        DropLast = model.Record.DropLast,
    };

    /// <summary>The shape of some of the columns.</summary>
    public RecordShape Subset(int[] columns) => this with
    {
        Columns = columns.Length,
        ColumnNames = ColumnNames.Count == Columns ? [.. columns.Select(column => ColumnNames[column])] : [],
    };

    public override string ToString() => $"{Wording.Count(Columns, "column")} of {Wording.Count(Samples, "sample")}";
}
