using OnlineSme.Numerics;

namespace OnlineSme.Fitting;

/// <summary>A point of the box, with the model's mean records there and the contrast that they last gave.</summary>
internal sealed class ContrastPoint(int parameters, int settings)
{
    /// <summary>The point, in unit coordinates.</summary>
    public double[] X { get; } = new double[parameters];

    /// <summary>For each setting, mu in row 0 and G below it.</summary>
    public AlignedMatrix[] Records { get; } = new AlignedMatrix[settings];

    /// <summary>For each setting, G G^T.</summary>
    public double[][] SettingInformation { get; } = new double[settings][];

    /// <summary>For each setting, |mu|^2.</summary>
    public double[] Energy { get; } = new double[settings];

    /// <summary>Which settings' records are those of <see cref="X"/>.</summary>
    public bool[] Evaluated { get; } = new bool[settings];

    /// <summary>Minus the contrast, up to a constant.</summary>
    public double Cost { get; set; }

    /// <summary>The contrast's gradient, which is the mean of the shots' scores.</summary>
    public double[] Score { get; } = new double[parameters];

    /// <summary>I-hat.</summary>
    public double[] Information { get; } = new double[parameters * parameters];

    /// <summary>Information up to this is rounding.</summary>
    public double Negligible { get; set; }

    public void MoveTo(ReadOnlySpan<double> x)
    {
        x.CopyTo(X);
        Array.Clear(Evaluated);
    }

    /// <summary>One setting's G.</summary>
    public MatrixView Slopes(int setting) => Records[setting].Slice(1, parameters);
}
