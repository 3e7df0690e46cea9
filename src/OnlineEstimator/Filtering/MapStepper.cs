namespace OnlineSme.Filtering;

/// <summary>Applies a <see cref="SteppedMap"/> to a block of shots by Taylor's series. A hot path.</summary>
/// <remarks>Each shot's series ends by its own terms, so that its result does not depend on the others in its block.</remarks>
internal sealed class MapStepper<T>(int size, int parts, int columns)
    where T : unmanaged, ILanes<T>
{
    // The series ends at a term of this relative size. Only a wild record takes it to the highest order.
    private const double Tolerance = 1e-6;
    private const int MostOrder = 60;

    private readonly LaneArray<T> _terms = new(2 * parts * size), _byRecord = new(size), _weights = new(1 + columns);

    // In each lane, 1 while its series goes on, else 0; and by how much a term exceeds the tolerance.
    private readonly LaneArray<T> _active = new(1), _excess = new(1);

    /// <summary>Maps rho and its derivatives, [part, element], in place. A shot whose series does not end gets NaN.</summary>
    /// <param name="map">The bin.</param>
    /// <param name="u">Its record.</param>
    /// <param name="moved">The parameters on which u depends.</param>
    /// <param name="slopes">du / d theta, as [moved, column].</param>
    /// <param name="state">The state.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Apply(SteppedMap map, ReadOnlySpan<T> u, ReadOnlySpan<int> moved, ReadOnlySpan<T> slopes, Span<T> state)
    {
        foreach (SteppedMap.Stage stage in map.Stages)
        {
            for (int step = 0; step < stage.Steps; step++)
            {
                Span<T> term = _terms.Span[..state.Length], next = _terms.Span[state.Length..];
                state.CopyTo(term);
                _active.Scalars.Fill(1);
                bool goesOn = true;
                for (int order = 1; goesOn && order <= MostOrder; order++)
                {
                    Differentiate(stage, _active.Span[0] * (1.0 / (stage.Steps * order)), u, term, next);
                    FollowRecord(stage, moved, slopes, term, next);
                    goesOn = Add(next, state) && !stage.IsSmall;
                    Span<T> used = term;
                    term = next;
                    next = used;
                }

                if (goesOn)
                {
                    Spoil(state);
                }
            }
        }
    }

    // y = sum of weight * matrix * x, or y += that.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Multiply(SparseMatrix[] matrices, ReadOnlySpan<T> weights, ReadOnlySpan<T> x, Span<T> y, bool add)
    {
        for (int row = 0; row < y.Length; row++)
        {
            T total = add ? y[row] : default;
            for (int m = 0; m < matrices.Length; m++)
            {
                SparseMatrix matrix = matrices[m];
                int[] places = matrix.Columns;
                double[] values = matrix.Values;
                T sum = default;
                for (int e = matrix.RowStarts[row], end = matrix.RowStarts[row + 1]; e < end; e++)
                {
                    sum = T.MultiplyAdd(x[places[e]], values[e], sum);
                }

                total = T.MultiplyAdd(weights[m], sum, total);
            }

            y[row] = total;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Differentiate(SteppedMap.Stage stage, in T scale, ReadOnlySpan<T> u, ReadOnlySpan<T> term, Span<T> next)
    {
        Span<T> weights = _weights.Span;
        weights[0] = scale;
        for (int k = 0; k < u.Length; k++)
        {
            weights[1 + k] = scale * u[k];
        }

        for (int part = 0; part < parts; part++)
        {
            Span<T> result = next.Slice(part * size, size);
            Multiply(stage.Matrices[0], weights, term.Slice(part * size, size), result, add: false);
            if (part > 0 && Array.Exists(stage.Matrices[part], matrix => matrix.Values.Length > 0))
            {
                Multiply(stage.Matrices[part], weights, term, result, add: true);
            }
        }
    }

    // The chain rule through u.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void FollowRecord(
        SteppedMap.Stage stage, ReadOnlySpan<int> moved, ReadOnlySpan<T> slopes, ReadOnlySpan<T> term, Span<T> next)
    {
        for (int k = 0; k < stage.Jets.Length - 1 && !moved.IsEmpty; k++)
        {
            Span<T> byRecord = _byRecord.Span;
            stage.Matrices[0][1 + k].Apply(term, byRecord);
            for (int m = 0; m < moved.Length; m++)
            {
                T slope = slopes[(m * columns) + k] * _weights.Span[0];
                Span<T> total = next.Slice((1 + moved[m]) * size, size);
                for (int i = 0; i < total.Length; i++)
                {
                    total[i] = T.MultiplyAdd(slope, byRecord[i], total[i]);
                }
            }
        }
    }

    // True if any shot needs another term.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Add(ReadOnlySpan<T> term, Span<T> state)
    {
        T excess = default;
        for (int at = 0; at < state.Length; at += size)
        {
            T ofTerm = default, ofState = default;
            for (int i = at; i < at + size; i++)
            {
                T value = term[i], sum = state[i] + value;
                state[i] = sum;
                ofTerm = T.MultiplyAdd(value, value, ofTerm);
                ofState = T.MultiplyAdd(sum, sum, ofState);
            }

            excess = T.Max(excess, T.MultiplyAdd(ofState, -Tolerance * Tolerance, ofTerm));
        }

        _excess.Span[0] = excess;
        Span<double> active = _active.Scalars;
        for (int lane = 0; lane < T.Count; lane++)
        {
            active[lane] = _excess.Scalars[lane] > 0 ? 1 : 0;
        }

        return active[..T.Count].Contains(1);
    }

    private void Spoil(Span<T> state)
    {
        _active.Scalars.Replace(1, double.NaN);
        foreach (ref T element in state)
        {
            element += _active.Span[0];
        }
    }
}
