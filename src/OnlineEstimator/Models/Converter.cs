namespace OnlineSme.Models;

/// <summary>A channel's <c>filter</c>. It is causal, has gain 1 at zero frequency, and has always been running.</summary>
internal abstract record ChannelFilter
{
    /// <param name="Order">The number of poles.</param>
    /// <param name="Cutoff">The 3 dB point, in cycles per time unit.</param>
    internal sealed record Butterworth(int Order, double Cutoff) : ChannelFilter;

    /// <inheritdoc cref="Butterworth"/>
    internal sealed record Bessel(int Order, double Cutoff) : ChannelFilter;

    /// <param name="Taps">The weights of the means over consecutive steps, newest first. They add up to 1.</param>
    /// <param name="Step">The length of a step.</param>
    internal sealed record Fir(double[] Taps, double Step) : ChannelFilter;
}

/// <summary>What is known of a channel's detector, and is the same in every setting.</summary>
/// <param name="Name">The channel's name.</param>
/// <param name="Heterodyne">Whether it delivers I and Q.</param>
/// <param name="Carrier">In cycles per time unit; 0 for none.</param>
/// <param name="Filter">Null for none.</param>
/// <param name="Calibrate">Whether its gains are measured from the noise.</param>
internal sealed record ChannelPath(string Name, bool Heterodyne, double Carrier, ChannelFilter? Filter, bool Calibrate)
{
    public bool HasCarrier => Carrier != 0;

    /// <summary>The quadratures of the system that it measures. A carrier turns through both, even for one converter.</summary>
    public int Quadratures => Heterodyne || HasCarrier ? 2 : 1;
}

/// <summary>One column of a delivered shot.</summary>
/// <param name="Path">Its channel's detector.</param>
/// <param name="FirstColumn">The index of its channel's first quadrature in <see cref="MonitoredSystem.Columns"/>.</param>
/// <param name="IsQ">Whether it is the second converter of a heterodyne.</param>
internal sealed record Converter(ChannelPath Path, int FirstColumn, bool IsQ)
{
    /// <summary>The <see cref="MonitoredColumn"/> that holds its gain and offset, and without a carrier its signal.</summary>
    public int Column => FirstColumn + (IsQ ? 1 : 0);

    public static Converter[] Of(IEnumerable<ChannelPath> paths)
    {
        List<Converter> converters = [];
        int column = 0;
        foreach (ChannelPath path in paths)
        {
            converters.Add(new(path, column, IsQ: false));
            converters.AddRange(path.Heterodyne ? [new(path, column, IsQ: true)] : []);
            column += path.Quadratures;
        }

        return [.. converters];
    }
}
