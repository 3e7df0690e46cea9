using OnlineSme.V1;

namespace OnlineSme.Ingest.Wire;

/// <summary>Facts about the types of samples on the wire.</summary>
internal static class SampleTypes
{
    /// <summary>The bytes of one sample; 0 for an unknown type.</summary>
    public static int Size(this SampleType type) => type switch
    {
        SampleType.Float64 => 8,
        SampleType.Float32 or SampleType.Int32 => 4,
        SampleType.Int16 or SampleType.Uint16 => 2,
        _ => 0,
    };

    /// <summary>NumPy's name for it.</summary>
    public static string Dtype(this SampleType type) => type switch
    {
        SampleType.Float32 => "<f4",
        SampleType.Int16 => "<i2",
        SampleType.Uint16 => "<u2",
        SampleType.Int32 => "<i4",
        _ => "<f8",
    };

    /// <summary>The ends of an integer type; null for the others.</summary>
    public static (double Low, double High)? Range(this SampleType type) => type switch
    {
        SampleType.Int16 => (short.MinValue, short.MaxValue),
        SampleType.Uint16 => (ushort.MinValue, ushort.MaxValue),
        SampleType.Int32 => (int.MinValue, int.MaxValue),
        _ => null,
    };
}
