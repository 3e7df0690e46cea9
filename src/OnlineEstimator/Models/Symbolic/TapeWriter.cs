namespace OnlineSme.Models.Symbolic;

/// <summary>A constant times the content of a register.</summary>
internal readonly record struct Operand(double Scale, int Register);

/// <summary>One step of a <see cref="ScalarProgram"/>. Bit a of Parameters is set if it depends on parameter a.</summary>
internal readonly record struct Instruction(Operation Operation, Operand X, Operand Y, uint Parameters, bool DependsOnTime)
{
    public bool IsTableOfTime => Operation == Operation.Interpolate && DependsOnTime;
}

/// <summary>
/// Flattens the nodes that some roots need into instructions. It does not recurse, as a graph may be very deep.
/// </summary>
internal sealed class TapeWriter
{
    private const int InstructionBytes = 48;

    private readonly Dictionary<Node, int> registers = [];

    public TapeWriter(IEnumerable<Node> roots)
    {
        foreach (var node in Reachable(roots).OrderBy(node => node.Id))
        {
            int steps = 1 + (2 * node.Factors.Length);
            node.Graph.Budget.Spend(4 * steps);
            node.Graph.Budget.Store(InstructionBytes * steps);
            registers[node] = node.Operation switch
            {
                Operation.One => 0,
                Operation.Multiply => WriteProduct(node.Factors),
                Operation.Interpolate => WriteLookUp(node),
                _ => Write(new(node.Operation, OperandOf(node.X), OperandOf(node.Y), node.Parameters, node.DependsOnTime)),
            };
        }
    }

    public List<Instruction> Instructions { get; } = [new() { Operation = Operation.One }];

    public List<Table> Tables { get; } = [];

    public Operand OperandOf(Real value) => new(value.Scale, registers[value.Node]);

    public static HashSet<Node> Reachable(IEnumerable<Node> roots)
    {
        var found = new HashSet<Node>();
        var pending = new Stack<Node?>(roots);
        while (pending.TryPop(out var node))
        {
            if (node is not null && found.Add(node))
            {
                pending.Push(node.X?.Node);
                pending.Push(node.Y?.Node);
                Array.ForEach(node.Factors, factor => pending.Push(factor.Base));
            }
        }

        return found;
    }

    private static bool IsGate(Factor factor) => factor is { Base.Operation: Operation.Box, Exponent: 1 };

    private Operand OperandOf(Real? value) => value is null ? default : OperandOf(value.Value);

    private int WriteLookUp(Node node)
    {
        Tables.Add(node.Graph.TableOf(node));
        return Write(new(node.Operation, OperandOf(node.X), new(Tables.Count - 1, 0), node.Parameters, node.DependsOnTime));
    }

    private int WriteProduct(Factor[] factors)
    {
        int product = 0;
        foreach (var factor in factors.OrderBy(IsGate))
        {
            int power = registers[factor.Base];
            if (factor.Exponent != 1)
            {
                power = factor.Exponent == 2
                    ? Write(Operation.Multiply, power, new(1, power))
                    : Write(Operation.Power, power, new(factor.Exponent, 0));
            }

            product = product == 0 ? power : Write(IsGate(factor) ? Operation.Gate : Operation.Multiply, product, new(1, power));
        }

        return product;
    }

    private int Write(Operation operation, int x, Operand y)
    {
        var (left, right) = (Instructions[x], Instructions[y.Register]);
        return Write(new(operation, new(1, x), y, left.Parameters | right.Parameters, left.DependsOnTime || right.DependsOnTime));
    }

    private int Write(Instruction instruction)
    {
        Instructions.Add(instruction);
        return Instructions.Count - 1;
    }
}
