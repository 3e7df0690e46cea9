using OnlineSme.Models.Symbolic;

namespace OnlineSme.Models.Compilation;

/// <summary>NumPy's <c>interp</c> and <c>linspace</c>.</summary>
/// <remarks>
/// interp is linear in ys. So ys is split into constant arrays, each times a factor that may hold parameters, and each
/// constant array becomes a <see cref="Table"/>.
/// </remarks>
internal static class Interpolation
{
    private const int TableBytesPerPoint = 32;

    // Settings mostly share their arrays, which then are checked and tabulated once.
    private static readonly ConditionalWeakTable<SymbolicArray, Dictionary<SymbolicArray, Part[]>> Known = [];

    public static SymbolicArray Linspace(Arguments x)
    {
        var (first, last) = (x.Scalar(0), x.Scalar(1));
        int count = x.Whole(2, "number of points", 1, ModelLimits.ArrayLength);
        var step = Elementwise.Quotient(new(last.Re - first.Re, last.Im - first.Im), x.Graph.Constant(Math.Max(1, count - 1)));
        return new(x.Graph, count, i => i > 0 && i == count - 1 ? last : first + (step * x.Graph.Constant(i)));
    }

    public static ISymbolicValue Interp(Arguments x)
    {
        var (xs, ys) = (x.Array(1, "xs"), x.Array(2, "ys"));
        var known = Known.GetOrCreateValue(ys);
        var parts = known.GetValueOrDefault(xs) ?? (known[xs] = Tabulate(x, xs, ys));
        return x.Value(0) is SymbolicArray many
            ? many.Map(z => z.Im.IsZero ? At(z.Re) : throw x.Expected(0, $"no imaginary part"))
            : SymbolicMatrix.Of(At(x.Real(0)));

        ComplexScalar At(Real point)
        {
            x.Graph.Budget.Spend(parts.Length);
            ComplexScalar zero = x.Graph.Constant(0);
            return parts.Aggregate(zero, (sum, part) => sum + (part.Factor * x.Graph.Interpolate(part.Table, point)));
        }
    }

    private static Part[] Tabulate(Arguments x, SymbolicArray xs, SymbolicArray ys)
    {
        if (xs.Length != ys.Length)
        {
            throw x.Error(2, $"interp expects as many ys as xs, found {xs.Length} xs and {ys.Length} ys");
        }

        double[] points = Points(x, xs);
        var zero = x.Graph.Constant(0);
        return
        [
            .. Split(x, ys.Length, i => ys[i].Re).Select(part => new Part(new Real(1, part.Key), new(points, part.Value))),
            .. Split(x, ys.Length, i => ys[i].Im).Select(part => new Part(new(zero, new(1, part.Key)), new(points, part.Value))),
        ];
    }

    private static double[] Points(Arguments x, SymbolicArray xs)
    {
        var points = new double[xs.Length];
        for (int i = 0; i < points.Length; i++)
        {
            var (point, imaginary) = xs[i];
            if (!imaginary.IsZero)
            {
                throw x.Error(1, $"interp expects real xs, found an imaginary part in xs[{i}]");
            }

            if (!point.IsConstant)
            {
                const string advice = "shift or stretch x instead, as in interp((t - t0) / width, xs, ys)";
                throw x.Error(1, $"interp expects constant xs, found that xs[{i}] depends on {Cause(x, point.Node)}; {advice}");
            }

            points[i] = point.Scale;
            if (i > 0 && points[i] <= points[i - 1])
            {
                FormattableString found = $"xs[{i - 1}] = {points[i - 1]} and then xs[{i}] = {points[i]}";
                string advice = points[i] == points[i - 1]
                    ? "for a jump, use box(from, to)"
                    : "sort the points, and check that the order is interp(x, xs, ys)";
                throw x.Error(1, $"interp expects increasing xs, found {found}; {advice}");
            }
        }

        return points;
    }

    // Sums are taken apart, so that the entries of amp * [...] + level have two factors between them and not one each.
    private static OrderedDictionary<Node, double[]> Split(Arguments x, int length, Func<int, Real> entry)
    {
        var parts = new OrderedDictionary<Node, double[]>();
        var pending = new Stack<Real>();
        for (int i = 0; i < length; i++)
        {
            pending.Push(entry(i));
            while (pending.TryPop(out var term))
            {
                x.Graph.Budget.Spend(1);
                if (term.Node is { Operation: Operation.Add, X: { } left, Y: { } right })
                {
                    pending.Push(term.Scale * left);
                    pending.Push(term.Scale * right);
                }
                else if (!term.IsZero)
                {
                    (parts.GetValueOrDefault(term.Node) ?? NewPart(term.Node))[i] += term.Scale;
                }
            }
        }

        return parts;

        double[] NewPart(Node factor)
        {
            if (parts.Count == ModelLimits.TableFactors)
            {
                string cause = Cause(x, parts.Keys.Append(factor).Last(node => node != x.Graph.One));
                FormattableString limit = $"in more ways than the limit of {ModelLimits.TableFactors}";
                throw x.Error(2, $"the ys of interp depend on {cause} {limit}; apply it to the result of interp instead");
            }

            x.Graph.Budget.Spend(length);
            x.Graph.Budget.Store(TableBytesPerPoint * length);
            return parts[factor] = new double[length];
        }
    }

    private static string Cause(Arguments x, Node node) => node.Parameters == 0
        ? "the time"
        : BitOperations.TrailingZeroCount(node.Parameters) >= x.Sampler.Parameters.Count ? "a value under [spread]"
        : $"the parameter '{x.Sampler.Parameters[BitOperations.TrailingZeroCount(node.Parameters)].Name}'";

    private sealed record Part(ComplexScalar Factor, Table Table);
}
