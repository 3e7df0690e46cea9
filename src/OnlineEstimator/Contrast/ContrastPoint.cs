using OnlineSme.Detection;
using OnlineSme.Inference;

namespace OnlineSme.Contrast;

/// <summary>A point of the box, with the model's mean records there and the contrast per shot that they last gave.</summary>
internal sealed class ContrastPoint(ContrastTables tables) : BoxPoint(tables.Box.Count)
{
    public ContrastPoint(ContrastTables tables, double[] start)
        : this(tables) => start.CopyTo(X, 0);

    /// <summary>For each setting, mu in row 0 and G below it.</summary>
    public AlignedMatrix[] Records { get; } = new AlignedMatrix[tables.Settings.Length];

    /// <summary>For each setting, G G^T.</summary>
    public SmallMatrix[] SettingInformation { get; } = new SmallMatrix[tables.Settings.Length];

    /// <summary>For each setting, |mu|^2.</summary>
    public double[] Energy { get; } = new double[tables.Settings.Length];

    /// <summary>Which settings' records are those of <see cref="BoxPoint.X"/>.</summary>
    public bool[] Evaluated { get; } = new bool[tables.Settings.Length];

    public override bool IsEvaluated => Evaluated.AsSpan().Contains(true);

    public override void MoveTo(ReadOnlySpan<double> x)
    {
        base.MoveTo(x);
        Array.Clear(Evaluated);
    }

    /// <summary>One setting's mu less its offsets, given what has been undone in its record.</summary>
    public double[] Signal(int setting, Mixer? mixer) => tables.Settings[setting].Signal(X, Records[setting].Row(0), mixer);

    /// <summary>One setting's G.</summary>
    public MatrixView Slopes(int setting) => Records[setting].Slice(1, X.Length);
}
