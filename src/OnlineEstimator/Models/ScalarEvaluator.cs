using MathNet.Numerics;
using OnlineSme.Models.Symbolic;

namespace OnlineSme.Models;

/// <summary>Evaluates a <see cref="ScalarProgram"/>, with forward derivatives. A hot path: it does not allocate.</summary>
internal sealed class ScalarEvaluator(ScalarProgram program)
{
    private readonly double[] registers = new double[program.Tape.Length];

    // d result / d x and d result / d y of each instruction.
    private readonly (double X, double Y)[] partials = new (double, double)[program.Tape.Length];

    // d register / d theta_a, for one parameter at a time.
    private readonly double[] tangents = new double[program.Tape.Length];

    /// <summary>An operand's value in the last evaluation.</summary>
    public double ValueOf(Operand operand) => operand.Scale * registers[operand.Register];

    /// <summary>Fills <paramref name="values"/>[slot]. False if any is not finite.</summary>
    public bool Evaluate(ReadOnlySpan<double> theta, double time, Span<double> values)
    {
        var (tape, outputs) = (program.Tape, program.Outputs);
        registers[0] = 1;
        for (int i = 1; i < tape.Length; i++)
        {
            ref readonly var step = ref tape[i];
            double x = step.X.Scale * registers[step.X.Register], y = step.Y.Scale * registers[step.Y.Register];
            (registers[i], double dx, double dy) = Apply(step.Operation, x, y, theta, time);
            partials[i] = (dx * step.X.Scale, dy * step.Y.Scale);
        }

        bool finite = true;
        for (int slot = 0; slot < outputs.Length; slot++)
        {
            finite &= double.IsFinite(values[slot] = outputs[slot].Scale * registers[outputs[slot].Register]);
        }

        return finite;
    }

    /// <summary>
    /// Also fills the exact <paramref name="gradients"/>[slot * parameters + a] = d value / d theta_a.
    /// False if any value, or any derivative of the <see cref="ScalarProgram.SmoothSlots"/>, is not finite.
    /// </summary>
    /// <remarks>Where the time itself moves with the parameters, <paramref name="timeSlopes"/> are d time / d theta_a.</remarks>
    public bool Evaluate(
        ReadOnlySpan<double> theta,
        double time,
        Span<double> values,
        Span<double> gradients,
        ReadOnlySpan<double> timeSlopes = default)
    {
        bool finite = Evaluate(theta, time, values);
        var outputs = program.Outputs;
        for (int a = 0; a < program.Parameters - program.Controls; a++)
        {
            Differentiate(1u << a, timeSlopes.IsEmpty ? 0 : timeSlopes[a]);
            for (int slot = 0; slot < outputs.Length; slot++)
            {
                double slope = outputs[slot].Scale * tangents[outputs[slot].Register];
                gradients[(slot * program.Parameters) + a] = slope;
                finite &= double.IsFinite(slope) || slot >= program.SmoothSlots;
            }
        }

        return theta.Length > program.Parameters ? finite & AddMovingDraws(theta, gradients) : finite;
    }

    /// <summary>d value / dz of one slot, in the last evaluation.</summary>
    public double SlopeAlongDraw(int draw, int slot)
    {
        Differentiate(ScalarProgram.DrawBit(draw), 0);
        return program.Outputs[slot].Scale * tangents[program.Outputs[slot].Register];
    }

    // A draw moves with the parameters where the model's limits cut its range.
    private bool AddMovingDraws(ReadOnlySpan<double> point, Span<double> gradients)
    {
        bool finite = true;
        for (int draw = 0; program.DrawPlace(draw) < point.Length; draw++)
        {
            ReadOnlySpan<double> moves = point.Slice(program.DrawPlace(draw) + 1, program.Parameters);
            if (TensorPrimitives.SumOfMagnitudes(moves) == 0)
            {
                continue;
            }

            Differentiate(ScalarProgram.DrawBit(draw), 0);
            for (int slot = 0; slot < program.Slots; slot++)
            {
                double slope = program.Outputs[slot].Scale * tangents[program.Outputs[slot].Register];
                Lanes.AddScaled(slope == 0 ? [] : moves, slope, gradients[(slot * program.Parameters)..]);
                finite &= double.IsFinite(slope) || slot >= program.SmoothSlots;
            }
        }

        return finite;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private (double Value, double Dx, double Dy) Apply(
        Operation operation, double x, double y, ReadOnlySpan<double> theta, double time) => operation switch
        {
            Operation.Parameter => (theta[(int)x], 0, 0),
            Operation.Draw => (theta.Length > program.Parameters ? theta[program.DrawPlace((int)x)] : 0, 0, 0),
            Operation.Time => (time, 0, 0),
            Operation.Box => (x <= time && time < y ? 1 : 0, 0, 0),
            Operation.Add => (x + y, 1, 1),
            Operation.Multiply => (x * y, y, x),
            Operation.Gate => (y == 0 ? 0 : x, y, 0),
            _ => ApplyFunction(operation, x, y),
        };

    private (double Value, double Dx, double Dy) ApplyFunction(Operation operation, double x, double y)
    {
        double value, other;
        switch (operation)
        {
            case Operation.Power when y == -1:
                value = 1 / x;
                return (value, -value * value, 0);
            case Operation.Power:
                return (Math.Pow(x, y), y * Math.Pow(x, y - 1), 0);
            case Operation.Sqrt:
                value = Math.Sqrt(x);
                return (value, 0.5 / value, 0);
            case Operation.Exp:
                value = Math.Exp(x);
                return (value, value, 0);
            case Operation.Log:
                return (Math.Log(x), 1 / x, 0);
            case Operation.Sin:
                (value, other) = Math.SinCos(x);
                return (value, other, 0);
            case Operation.Cos:
                (other, value) = Math.SinCos(x);
                return (value, -other, 0);
            case Operation.Tanh:
                value = Math.Tanh(x);
                return (value, 1 - (value * value), 0);
            case Operation.Erf:
                return (SpecialFunctions.Erf(x), 2 / Math.Sqrt(Math.PI) * Math.Exp(-x * x), 0);
            case Operation.Abs:
                // The slope from the right at 0, which is a usual lower bound.
                return (Math.Abs(x), x < 0 ? -1 : 1, 0);
            case Operation.Angle:
                other = (x * x) + (y * y);
                return (Math.Atan2(y, x), -y / other, x / other);
            case Operation.Interpolate:
                (value, other) = program.Tables[(int)y].At(x);
                return (value, other, 0);
            default:
                (value, other) = Displacement.Evaluate((int)y, x);
                return (value, other, 0);
        }
    }

    private void Differentiate(uint parameter, double timeSlope)
    {
        var tape = program.Tape;
        for (int i = 1; i < tape.Length; i++)
        {
            ref readonly var step = ref tape[i];
            bool moves = (step.Parameters & parameter) != 0 || (timeSlope != 0 && step.DependsOnTime);
            if (!moves || (step.Operation == Operation.Gate && partials[i].X == 0))
            {
                tangents[i] = 0;
                continue;
            }

            // An operand that stands still adds nothing, even under an infinite slope: sqrt(gamma * box(a, b)) outside the box.
            double x = tangents[step.X.Register], y = tangents[step.Y.Register];
            tangents[i] = step.Operation is Operation.Parameter or Operation.Draw ? 1
                : step.Operation == Operation.Time ? timeSlope
                : (x == 0 ? 0 : x * partials[i].X) + (y == 0 ? 0 : y * partials[i].Y);
        }
    }
}
