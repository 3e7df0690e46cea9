namespace OnlineSme.Models.Symbolic;

/// <summary>What a node, or an instruction of a <see cref="ScalarProgram"/>, makes of its operands x and y.</summary>
internal enum Operation
{
    One,

    /// <summary>The parameter whose index is the constant x.</summary>
    Parameter,

    /// <summary>The normal number z of the entry of <c>[spread]</c> whose index is the constant x.</summary>
    Draw,
    Time,

    /// <summary>1 for x &lt;= t &lt; y, else 0.</summary>
    Box,
    Add,

    /// <summary>A node's <see cref="Node.Factors"/>, or an instruction's x * y.</summary>
    Multiply,

    /// <summary>x * y for a box y; 0 where the box is off, even if x is undefined there.</summary>
    Gate,

    /// <summary>x to the constant power y.</summary>
    Power,
    Sqrt,
    Exp,
    Log,
    Sin,
    Cos,
    Tanh,
    Erf,
    Abs,

    /// <summary>The argument of x + iy.</summary>
    Angle,

    /// <summary>An amplitude of a <see cref="Symbolic.Displacement"/> at x; the constant y says which.</summary>
    Displacement,

    /// <summary>A <see cref="Table"/> at x; the constant y says which, of the graph's or of the program's.</summary>
    Interpolate,
}

/// <summary>A base raised to a whole, nonzero power.</summary>
internal readonly record struct Factor(Node Base, double Exponent);

/// <summary>A real function of theta and t. Its graph holds each function once, so equal nodes are the same object.</summary>
internal sealed class Node(ScalarGraph graph, int id, Operation operation)
{
    public ScalarGraph Graph => graph;

    /// <summary>Greater than that of every operand.</summary>
    public int Id => id;

    public Operation Operation => operation;

    public Real? X { get; init; }

    public Real? Y { get; init; }

    /// <summary>A product's factors by ascending id. None is itself a product.</summary>
    public Factor[] Factors { get; init; } = [];

    /// <summary>Bit a is set if it depends on parameter a, and likewise each <see cref="ScalarProgram.DrawBit"/>.</summary>
    public uint Parameters { get; init; }

    public bool DependsOnTime { get; init; }

    public override int GetHashCode() => id;
}
