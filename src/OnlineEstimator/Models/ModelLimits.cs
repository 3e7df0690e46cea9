namespace OnlineSme.Models;

/// <summary>The largest model that is accepted.</summary>
internal static class ModelLimits
{
    public const int TextBytes = 256 * 1024;
    public const int Nesting = 64;
    public const int Dimension = 64;
    public const int Parameters = 32;
    public const int Columns = 32;
    public const int Settings = 1024;
    public const int NameLength = 64;
    public const int OperatorPower = 1024;

    /// <summary>Of a constant operator under <c>expm</c>, whose result loses as many digits as this has.</summary>
    public const int ExponentNorm = 1_000_000;

    /// <summary>Columns times samples.</summary>
    public const int ShotLength = 1_000_000;

    /// <summary>Settings times columns times samples.</summary>
    public const int TotalLength = 8_000_000;
}
