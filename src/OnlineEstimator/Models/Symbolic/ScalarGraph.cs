namespace OnlineSme.Models.Symbolic;

/// <summary>Makes the nodes of one model, each distinct one once. Products are kept as sorted powers of their factors.</summary>
internal sealed class ScalarGraph
{
    private const int NodeBytes = 256;

    private readonly Dictionary<(Operation, Real?, Real?), Node> functions = [];
    private readonly Dictionary<Factor[], Node> products = new(new FactorsComparer());
    private readonly Dictionary<(int, int), Real> knownProducts = [];
    private readonly OrderedDictionary<Table, int> tables = [];
    private int count = 1;

    public ScalarGraph() => One = new Node(this, 0, Operation.One);

    public Budget Budget { get; } = new();

    public Node One { get; }

    public Real Constant(double value) => new(value, One);

    public Real Apply(Operation operation, Real? x = null, Real? y = null)
    {
        if (!functions.TryGetValue((operation, x, y), out var node))
        {
            functions[(operation, x, y)] = node = new Node(this, NextId(0), operation)
            {
                X = x,
                Y = y,
                Parameters = operation == Operation.Parameter ? 1u << (int)x!.Value.Scale
                    : operation == Operation.Draw ? ScalarProgram.DrawBit((int)x!.Value.Scale)
                    : (x?.Node.Parameters ?? 0) | (y?.Node.Parameters ?? 0),
                DependsOnTime = operation is Operation.Time or Operation.Box
                    || x?.Node.DependsOnTime == true || y?.Node.DependsOnTime == true,
            };
        }

        return new(1, node);
    }

    public Real Interpolate(Table table, Real x)
    {
        if (x.IsConstant || table.Kinks is [])
        {
            return Constant(table.At(x.Scale).Value);
        }

        tables.TryAdd(table, tables.Count);
        return Apply(Operation.Interpolate, x, Constant(tables[table]));
    }

    /// <summary>The table of an <see cref="Operation.Interpolate"/>.</summary>
    public Table TableOf(Node node) => tables.GetAt((int)node.Y!.Value.Scale).Key;

    public Real Add(Real x, Real y)
    {
        if (x.IsZero || y.IsZero)
        {
            return x.IsZero ? y : x;
        }

        if (x.Node == y.Node)
        {
            return new(x.Scale + y.Scale, x.Node);
        }

        // Only the sign comes out: dividing by a scale would round, and 3 - x must be exactly 0 at x = 3.
        (x, y) = x.Node.Id < y.Node.Id ? (x, y) : (y, x);
        int sign = Math.Sign(x.Scale);
        return sign * Apply(Operation.Add, sign * x, sign * y);
    }

    public Real Multiply(Node x, Node y)
    {
        if (x == One || y == One)
        {
            return new(1, x == One ? y : x);
        }

        var pair = (Math.Min(x.Id, y.Id), Math.Max(x.Id, y.Id));
        if (!knownProducts.TryGetValue(pair, out var product))
        {
            Budget.Store(64);
            knownProducts[pair] = product = Product(new(x, 1), new(y, 1));
        }

        return product;
    }

    /// <summary>x to a whole power.</summary>
    public Real Power(Node x, double exponent) => Product(new Factor(x, exponent));

    private Real Product(params Factor[] factors)
    {
        var exponents = new Dictionary<Node, double>();
        var pending = new Stack<Factor>(factors);
        double sign = 1;
        while (pending.TryPop(out var factor))
        {
            Budget.Spend(4);
            var (node, exponent) = factor;
            if (node.Operation is Operation.Multiply or Operation.One)
            {
                Array.ForEach(node.Factors, inner => pending.Push(new(inner.Base, inner.Exponent * exponent)));
                continue;
            }

            exponent += exponents.GetValueOrDefault(node);
            if (!double.IsFinite(exponent))
            {
                throw new ModelFault($"expected a finite power, found one that overflows");
            }

            if (node.Operation == Operation.Sqrt && Math.Abs(exponent) >= 2)
            {
                // sqrt(x)^2 = x, whose derivative is finite at 0.
                double pairs = Math.Truncate(exponent / 2);
                sign *= Math.Pow(node.X!.Value.Scale, pairs);
                pending.Push(new(node.X.Value.Node, pairs));
                exponent %= 2;
            }

            exponents[node] = node.Operation == Operation.Box ? Math.Sign(exponent) : exponent;
        }

        return new(
            sign, Intern([.. exponents.Where(e => e.Value != 0).OrderBy(e => e.Key.Id).Select(e => new Factor(e.Key, e.Value))]));
    }

    private Node Intern(Factor[] factors)
    {
        if (factors is [] or [{ Exponent: 1 }])
        {
            return factors is [] ? One : factors[0].Base;
        }

        if (!products.TryGetValue(factors, out var node))
        {
            products[factors] = node = new Node(this, NextId(factors.Length), Operation.Multiply)
            {
                Factors = factors,
                Parameters = factors.Aggregate(0u, (mask, factor) => mask | factor.Base.Parameters),
                DependsOnTime = factors.Any(factor => factor.Base.DependsOnTime),
            };
        }

        return node;
    }

    private int NextId(int factors)
    {
        Budget.Store(NodeBytes + (16 * factors));
        return count++;
    }

    private sealed class FactorsComparer : IEqualityComparer<Factor[]>
    {
        public bool Equals(Factor[]? x, Factor[]? y) => x.AsSpan().SequenceEqual(y);

        public int GetHashCode(Factor[] factors) => factors.Aggregate(0, HashCode.Combine);
    }
}
