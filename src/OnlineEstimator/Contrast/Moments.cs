using OnlineSme.Detection;
using OnlineSme.Dynamics;
using OnlineSme.Inference;

namespace OnlineSme.Contrast;

/// <summary>
/// The running statistics of one setting's rows x_i, each the mean of w_i shots. Their size does not grow, and they merge
/// exactly. Sums are centred (Welford, Chan), because a digitiser's offset can dwarf its noise.
/// </summary>
internal sealed class Moments(int columns, ScoreBasis basis, int[] pairs)
{
    private const int Lags = RecordCovariance.Lags;

    private readonly OuterSum _scatter = new(basis.Size);
    private AlignedMatrix _deviation = new(1, basis.Length);
    private AlignedMatrix _lastDeviation = new(1, basis.Length);
    private AlignedMatrix _coordinateDeviation = new(1, basis.Size);
    private AlignedMatrix _lastCoordinateDeviation = new(1, basis.Size);
    private double _lastWeight;
    private double _neighbourSquares;
    private long _neighbourPairs;

    public long Rows { get; private set; }

    /// <summary>The sum of w_i.</summary>
    public long Shots { get; private set; }

    public long ClippedRows { get; private set; }

    /// <summary>Whether the rows are averaged and too few to show their own scatter.</summary>
    public bool NeedsModelCovariance => Shots > Rows && Rows < TestLevels.EnoughRows;

    /// <summary>The mean of the shots.</summary>
    public AlignedMatrix Mean { get; } = new(1, basis.Length);

    /// <summary>Each sample's sum of w_i (x_i - mean)^2.</summary>
    public AlignedMatrix Squares { get; } = new(1, basis.Length);

    /// <summary>The like products of samples 1 to 3 bins apart, summed over the bins, as [column, lag - 1].</summary>
    public double[] LagProducts { get; } = new double[columns * Lags];

    /// <summary>The like products of I with Q.</summary>
    public CrossProducts Cross { get; } = new(pairs, basis.Length / columns);

    /// <summary>The mean of z = B x.</summary>
    public AlignedMatrix CoordinateMean { get; } = new(1, basis.Size);

    /// <summary>The sum of w_i (z_i - mean)(z_i - mean)^T.</summary>
    public AlignedMatrix Scatter => _scatter.Total;

    /// <summary>
    /// Tr[C^2] for the covariance C of a shot outside the basis. It is the mean squared product of successive rows' deviations,
    /// which needs no m x m matrix.
    /// </summary>
    public double OutsideTraceOfSquare => _neighbourPairs > 0 ? _neighbourSquares / _neighbourPairs : 0;

    /// <summary>The part of the sum of <see cref="Squares"/> that lies outside the basis.</summary>
    public double OutsideSquares()
    {
        double sum = TensorPrimitives.Sum<double>(Squares.Row(0));
        for (int i = 0; i < basis.Size; i++)
        {
            sum -= Scatter[i, i];
        }

        return Math.Max(0, sum);
    }

    public void Add(in Row row)
    {
        double weight = Absorb(row.Samples, row.Coordinates, row.Shots);
        Rows++;
        ClippedRows += row.Clipped ? 1 : 0;
        if (_lastWeight > 0)
        {
            double product = TensorPrimitives.Dot<double>(_deviation.Data, _lastDeviation.Data)
                - TensorPrimitives.Dot<double>(_coordinateDeviation.Data, _lastCoordinateDeviation.Data);
            _neighbourSquares += weight * _lastWeight * product * product;
            _neighbourPairs++;
        }

        _lastWeight = weight;
        (_deviation, _lastDeviation) = (_lastDeviation, _deviation);
        (_coordinateDeviation, _lastCoordinateDeviation) = (_lastCoordinateDeviation, _coordinateDeviation);
    }

    public void Merge(Moments other)
    {
        if (other.Rows == 0)
        {
            return;
        }

        Absorb(other.Mean.Data, other.CoordinateMean.Data, other.Shots);
        TensorPrimitives.Add(Squares.Data, other.Squares.Data, Squares.Data);
        TensorPrimitives.Add<double>(LagProducts, other.LagProducts, LagProducts);
        TensorPrimitives.Add(Scatter.Data, other.Scatter.Data, Scatter.Data);
        Cross.Merge(other.Cross);
        Rows += other.Rows;
        ClippedRows += other.ClippedRows;
        _neighbourSquares += other._neighbourSquares;
        _neighbourPairs += other._neighbourPairs;
    }

    /// <summary>
    /// Turns these into the moments of rows in which a mixer has been undone. The basis must treat all columns alike.
    /// </summary>
    public void Undo(Mixer mixer)
    {
        int bins = basis.Length / columns;
        Span<double> outside = stackalloc double[columns];
        for (int k = 0; k < columns; k++)
        {
            outside[k] = TensorPrimitives.Sum<double>(Squares.Row(0).Slice(k * bins, bins)) - InsideSquares(k);
        }

        mixer.Undo(Mean.Row(0));
        mixer.Undo(CoordinateMean.Row(0));
        mixer.Undo(Scatter.Data);
        for (int i = 0; i < basis.Size; i++)
        {
            mixer.Undo(Scatter.Row(i));
        }

        // Outside the basis, no products of I and Q are kept. There the ideal converters are taken as alike and independent.
        double before = 0, after = 0;
        for (int k = 0; k < columns; k++)
        {
            double ideal = outside[k] / ((mixer.Gains[k] * mixer.Gains[k]) + (mixer.Leans[k] * mixer.Leans[k]));
            Span<double> squares = Squares.Row(0).Slice(k * bins, bins), lags = LagProducts.AsSpan(k * Lags, Lags);
            double total = TensorPrimitives.Sum<double>(squares), scale = total > 0 ? (ideal + InsideSquares(k)) / total : 0;
            TensorPrimitives.Multiply(squares, scale, squares);
            TensorPrimitives.Multiply(lags, scale, lags);
            before += outside[k] * outside[k];
            after += ideal * ideal;
        }

        _neighbourSquares *= before > 0 ? after / before : 0;
    }

    public void Clear()
    {
        Rows = Shots = ClippedRows = _neighbourPairs = 0;
        _lastWeight = _neighbourSquares = 0;
        Mean.Data.Clear();
        Squares.Data.Clear();
        Array.Clear(LagProducts);
        Cross.Clear();
        CoordinateMean.Data.Clear();
        Scatter.Data.Clear();
    }

    public void Write(BinaryWriter writer)
    {
        writer.Write(Rows);
        writer.Write(Shots);
        writer.Write(ClippedRows);
        writer.Write(_neighbourPairs);
        writer.Write(_neighbourSquares);
        writer.WriteDoubles(Mean.Row(0));
        writer.WriteDoubles(Squares.Row(0));
        writer.WriteDoubles(LagProducts);
        writer.WriteDoubles(CoordinateMean.Row(0));
        for (int i = 0; i < basis.Size; i++)
        {
            writer.WriteDoubles(Scatter.Row(i)[..(i + 1)]);
        }

        Cross.Write(writer);
    }

    public void Read(SavedReader reader)
    {
        Rows = reader.ReadInt64();
        Shots = reader.ReadInt64();
        ClippedRows = reader.ReadInt64();
        _neighbourPairs = reader.ReadInt64();
        _neighbourSquares = reader.ReadDouble();
        SavedReader.Require(Rows > 0 && Shots >= Rows);
        reader.ReadDoubles(Mean.Row(0));
        reader.ReadDoubles(Squares.Row(0));
        reader.ReadDoubles(LagProducts);
        reader.ReadDoubles(CoordinateMean.Row(0));
        for (int i = 0; i < basis.Size; i++)
        {
            reader.ReadDoubles(Scatter.Row(i)[..(i + 1)]);
            for (int j = 0; j < i; j++)
            {
                Scatter[j, i] = Scatter[i, j];
            }
        }

        Cross.Read(reader);
    }

    private double InsideSquares(int column)
    {
        double sum = 0;
        for (int size = basis.Size / columns, i = column * size; i < (column + 1) * size; i++)
        {
            sum += Scatter[i, i];
        }

        return sum;
    }

    // Takes in the mean of some more shots. Returns the weight at which its deviation has the covariance of one shot.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Absorb(ReadOnlySpan<double> x, ReadOnlySpan<double> coordinates, long shots)
    {
        double share = shots / ((double)Shots + shots), weight = Shots * share;
        Shots += shots;

        Span<double> mean = Mean.Data, squares = Squares.Data, deviation = _deviation.Data;
        for (int i = 0; i < x.Length; i += Vector<double>.Count)
        {
            Vector<double> old = new(mean[i..]), d = new Vector<double>(x[i..]) - old;
            d.CopyTo(deviation[i..]);
            (old + (share * d)).CopyTo(mean[i..]);
            (new Vector<double>(squares[i..]) + (weight * d * d)).CopyTo(squares[i..]);
        }

        int bins = basis.Length / columns;
        for (int k = 0; k < columns; k++)
        {
            Span<double> column = deviation.Slice(k * bins, bins);
            for (int lag = 1; lag <= Math.Min(Lags, bins - 1); lag++)
            {
                LagProducts[(k * Lags) + lag - 1] += weight * TensorPrimitives.Dot<double>(column[lag..], column[..^lag]);
            }
        }

        Cross.Add(deviation, weight);
        TensorPrimitives.Subtract(coordinates, CoordinateMean.Data, _coordinateDeviation.Data);
        TensorPrimitives.MultiplyAdd(_coordinateDeviation.Data, share, CoordinateMean.Data, CoordinateMean.Data);
        _scatter.Add(weight, _coordinateDeviation.Row(0));
        return weight;
    }
}
