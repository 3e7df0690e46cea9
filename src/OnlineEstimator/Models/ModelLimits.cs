namespace OnlineSme.Models;

/// <summary>The largest model that is accepted.</summary>
internal static class ModelLimits
{
    public const int TextBytes = 2 << 20;
    public const int Nesting = 64;
    public const int Dimension = 64;

    /// <summary>That of the copy with more levels, which only checks the truncation.</summary>
    public const int EnlargedDimension = 128;

    public const int Parameters = 32;
    public const int Derived = 64;
    public const int Spreads = 3;
    public const int Columns = 32;
    public const int Settings = 1024;
    public const int Controls = 8;
    public const int ControlValues = 4096;

    /// <summary>The distinct pairs of a setting and values of the controls that a run may have.</summary>
    public const int Points = 65_536;

    public const int NameLength = 64;
    public const int OperatorPower = 1024;

    /// <summary>The numbers in an array, and so the points of an <c>interp</c>.</summary>
    public const int ArrayLength = 65_536;

    /// <summary>The different functions of the parameters among the ys of an <c>interp</c>.</summary>
    public const int TableFactors = 64;

    /// <summary>Of a constant operator under <c>expm</c>, whose result loses as many digits as this has.</summary>
    public const int ExponentNorm = 1_000_000;

    public const int FilterOrder = 16;
    public const int FilterTaps = 8192;

    /// <summary>The most samples in a period of a filter's cutoff. An FIR filter may be so many times as long.</summary>
    public const int FilterPeriod = 4096, FirLengthPerPeriod = 8;

    /// <summary>The most steps of an FIR filter in a sample.</summary>
    public const int FilterSpeed = 1024;

    /// <summary>The most cycles of a carrier in a sample.</summary>
    public const int CarrierCycles = 64;

    /// <summary>Columns times samples.</summary>
    public const int ShotLength = 1_000_000;

    /// <summary>Settings times columns times samples.</summary>
    public const int TotalLength = 8_000_000;
}
