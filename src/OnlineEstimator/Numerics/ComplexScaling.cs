namespace OnlineSme.Numerics;

internal static class ComplexScaling
{
    /// <summary>The framework's product looks for infinities and is not inlined, which shows in a sweep's loops.</summary>
    [MethodImpl(Lanes.Inline)]
    public static Complex Times(this Complex value, double scale) => new(value.Real * scale, value.Imaginary * scale);
}
