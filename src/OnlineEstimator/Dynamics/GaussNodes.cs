namespace OnlineSme.Dynamics;

/// <summary>Gauss's three-point rule on each piece between ascending cuts.</summary>
internal static class GaussNodes
{
    public const int PerPiece = 3;

    private static readonly double Outer = Math.Sqrt(0.15);

    public static int Count(ReadOnlySpan<double> cuts) => PerPiece * (cuts.Length - 1);

    /// <summary>A node's time, and the share of all the time that it stands for.</summary>
    public static (double Time, double Width) Of(ReadOnlySpan<double> cuts, int node)
    {
        var (piece, place) = Math.DivRem(node, PerPiece);
        double length = cuts[piece + 1] - cuts[piece];
        return (cuts[piece] + ((0.5 + ((place - 1) * Outer)) * length), (place == 1 ? 8 / 18.0 : 5 / 18.0) * length);
    }
}
