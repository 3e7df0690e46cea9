using System.Diagnostics.CodeAnalysis;

namespace OnlineSme.Filtering;

/// <summary>One bin's maps at all nodes of a <see cref="Mixture"/>, each acting on its own copy of rho.</summary>
internal sealed class MixedMap : BinMap
{
    [SetsRequiredMembers]
    public MixedMap(SeriesMap[] nodes)
    {
        Nodes = nodes;
        Detectors = nodes[0].Detectors;
        Signal = nodes.Max(node => node.Signal);
        Moments = [.. nodes[0].Moments.Select((_, column) => nodes.SelectMany(node => node.Moments[column]).ToArray())];
    }

    public SeriesMap[] Nodes { get; }

    public override int Size => Nodes.Sum(node => node.Size);

    public override double Work => Nodes.Sum(node => node.Work);
}

/// <summary>The workspace in which a block of shots goes through a <see cref="MixedMap"/>.</summary>
internal sealed class MixedMapper<T>(FilterEquations system)
    where T : unmanaged, ILanes<T>
{
    private readonly LaneArray<T> _copy = new((1 + system.Parameters) * system.Size);
    private readonly LaneArray<T> _image = new((1 + system.Parameters) * system.Size);
    private LaneArray<T> _polynomials;

    /// <summary>Maps a state [part, node, element], and returns a bound on the squared error of the result's trace.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public T Apply(MixedMap map, ReadOnlySpan<T> u, ReadOnlySpan<T> state, Span<T> result)
    {
        Span<T> copy = _copy.Span, image = _image.Span;
        int size = system.Size, stride = map.Nodes.Length * size;
        T error = default, top = default;
        for (int node = 0; node < map.Nodes.Length; node++)
        {
            SeriesMap series = map.Nodes[node];
            if (node == 0 || series.Terms.Count != map.Nodes[node - 1].Terms.Count)
            {
                _polynomials = _polynomials.Length < series.Terms.Count ? new(series.Terms.Count) : _polynomials;
                top = T.Sqrt(series.Terms.Evaluate(u, _polynomials.Span));
            }

            for (int part = 0; part <= system.Parameters; part++)
            {
                state.Slice((part * stride) + (node * size), size).CopyTo(copy[(part * size)..]);
            }

            series.Apply<T>(_polynomials.Span, copy, image);
            for (int part = 0; part <= system.Parameters; part++)
            {
                image.Slice(part * size, size).CopyTo(result[((part * stride) + (node * size))..]);
            }

            // A node's series may fail where the record all but rules it out, and then hardly matters.
            T posterior = default;
            foreach (int i in system.Reduced.Diagonal)
            {
                posterior += copy[i];
            }

            error = T.MultiplyAdd(T.Max(posterior, posterior * -1.0), top * series.LastTerm, error);
        }

        return error * error;
    }
}
